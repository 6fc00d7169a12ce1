"""deploy/nginx.conf, in a real nginx."""

import contextlib
import http.client
import re
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from tests.browser import driving, test_upload
from tests.parallel.tasks import eventually

RECIPE = Path(__file__).parents[3] / "deploy" / "nginx.conf"
LOGIN = {"username": "lab", "password": "letmein"}
SECRET = "0123456789abcdef"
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
    server { listen 127.0.0.1:NO_SECRET; include recipe-without-secret.conf; }

    # Stands in for Safari, by removing the login from WebSocket handshakes.
    map $http_upgrade $login { "" $http_authorization; default ""; }
    server {
        listen 127.0.0.1:SAFARI;
        location / {
            proxy_pass http://127.0.0.1:PORT;
            proxy_http_version 1.1;
            proxy_set_header Host $http_host;
            proxy_set_header Upgrade $http_upgrade;
            proxy_set_header Connection "upgrade";
            proxy_set_header Authorization $login;
        }
    }
}
"""


def listening(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


@pytest.fixture(scope="module")
def ports(tmp_path_factory):
    nginx = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or pytest.skip("needs nginx")
    folder = tmp_path_factory.mktemp("nginx")
    ports = {name: driving.free_port() for name in ("PORT", "NO_SECRET", "SAFARI")}
    (folder / "maapo.htpasswd").write_text("{username}:{{PLAIN}}{password}\n".format(**LOGIN))
    (folder / "maapo.secret").write_text(f"set $maapo_secret {SECRET};")
    (folder / "nginx.conf").write_text(re.sub("|".join(ports), lambda m: str(ports[m[0]]), AROUND))
    with driving.serve(env={"STREAMLIT_SERVER_BASE_URL_PATH": "maapo"}) as app:
        recipe = RECIPE.read_text().replace("http://127.0.0.1:8501", app.removesuffix("/maapo"))
        recipe = recipe.replace("/etc/nginx", str(folder))
        (folder / "recipe.conf").write_text(recipe)
        (folder / "recipe-without-secret.conf").write_text(recipe.replace("maapo.secre", "absen"))
        with subprocess.Popen([nginx, "-p", folder, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
            try:
                eventually(lambda: proxy.poll() is not None or listening(ports["PORT"]))
                yield ports
            finally:
                proxy.terminate()


def test_upload_live_chart_and_download_work_under_a_sub_path(browser, ports):
    # Streamlit trusts the origins localhost and 127.0.0.1 whatever the proxy does, but not this.
    url = f"http://lab.localhost:{ports['PORT']}/maapo"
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


def test_a_browser_that_sends_no_login_on_the_websocket_connects(browser, ports):
    page = driving.new_page(browser, http_credentials=LOGIN)
    with page.context:
        page.goto(f"http://lab.localhost:{ports['SAFARI']}/maapo/batch")
        page.get_by_role("heading", name="Segment many images").wait_for()


@pytest.mark.parametrize("server", ["PORT", "NO_SECRET"])
def test_nothing_is_served_without_the_login(ports, server):
    def get(path, cookie):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", ports[server])) as client:
            client.request("GET", path, headers={"Cookie": cookie} if cookie else {})
            response = client.getresponse()
            assert SECRET not in str(response.headers)
            return response.status

    for cookie in (None, "maapo_login=", "maapo_login=wrong"):
        for path in ("", "_stcore/stream", "media/a.png"):
            assert get(f"/maapo/{path}", cookie) == 401
    assert get("/maapo/media/a.png", f"maapo_login={SECRET}") == 401
    assert get("/maapo", None) == 301
