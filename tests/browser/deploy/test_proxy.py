"""deploy/nginx.conf, in a real nginx."""

import contextlib
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from tests.browser import driving, test_upload
from tests.parallel.tasks import eventually

RECIPE = Path(__file__).parents[3] / "deploy" / "nginx.conf"
LOGIN = {"username": "lab", "password": "letmein"}
AROUND = """
daemon off;
master_process off;
pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    scgi_temp_path scgi;
    uwsgi_temp_path uwsgi;
    server { listen 127.0.0.1:PORT; include recipe.conf; }
}
"""


def listening(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or pytest.skip("needs nginx")
    folder, port = tmp_path_factory.mktemp("nginx"), driving.free_port()
    (folder / "maapo.htpasswd").write_text("{username}:{{PLAIN}}{password}\n".format(**LOGIN))
    (folder / "nginx.conf").write_text(AROUND.replace("PORT", str(port)))
    with driving.serve(env={"STREAMLIT_SERVER_BASE_URL_PATH": "maapo"}) as app:
        recipe = RECIPE.read_text().replace("http://127.0.0.1:8501", app.removesuffix("/maapo"))
        (folder / "recipe.conf").write_text(recipe.replace("/etc/nginx", str(folder)))
        with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
            try:
                eventually(lambda: proxy.poll() is not None or listening(port))
                yield port
            finally:
                proxy.terminate()


def test_upload_live_chart_and_download_work_under_a_sub_path(browser, port):
    # Streamlit trusts the origins localhost and 127.0.0.1 whatever the proxy does, but not this.
    url = f"http://lab.localhost:{port}/maapo"
    page = driving.new_page(browser, http_credentials=LOGIN)
    requests = []
    page.on("request", lambda request: requests.append(request))
    with page.context:
        test_upload.test_upload_watch_read_and_download(page, url)
        assert all(each.url.startswith((f"{url}/", "blob:")) for each in requests)

        # The same upload again, without its token: XSRF protection is on.
        [upload] = (each for each in requests if each.method == "PUT")
        repeat = "url => fetch(url, {method: 'PUT'}).then(response => response.status)"
        assert page.evaluate(repeat, upload.url) == 403

        page.goto(f"{url}/method")
        page.get_by_role("heading", name="How it works").wait_for()


@pytest.mark.parametrize("path", ["", "_stcore/stream", "media/a.png"])
def test_nothing_is_served_without_the_login(page, port, path):
    assert page.request.get(f"http://127.0.0.1:{port}/maapo/{path}").status == 401
