"""A user of the app without a browser, who speaks Streamlit's protocol over a WebSocket.

Fifty browsers would need more processor time than the server that they are meant to measure.
"""

import re
from typing import Any

import requests
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.proto.WidgetStates_pb2 import WidgetState
from websockets.sync.client import connect

_PATIENCE = 300  # seconds


class Client:
    """Each action returns when the page has been drawn again."""

    def __init__(self, url: str, query: str = "") -> None:
        self._url, self._query = url, query
        self._http = requests.Session()
        self._http.trust_env = False
        self._token = str(self._http.get(f"{url}/_stcore/health").cookies["_streamlit_xsrf"])
        self._socket = connect(
            f"ws{url.removeprefix('http')}/_stcore/stream",
            subprotocols=["streamlit", self._token],  # type: ignore[list-item]
            additional_headers={"Cookie": f"_streamlit_xsrf={self._token}"},
            max_size=None,
            proxy=None,
            ping_interval=None,
        )
        self._session = ""
        self._states: dict[str, WidgetState] = {}
        self._elements: list[Any] = []
        self._rerun()

    def upload(self, name: str, content: bytes) -> None:
        request = BackMsg()
        request.file_urls_request.file_names.append(name)
        request.file_urls_request.session_id = self._session
        self._socket.send(request.SerializeToString())
        while not (message := self._receive()).HasField("file_urls_response"):
            pass
        [urls] = message.file_urls_response.file_urls
        headers = {"X-Xsrftoken": self._token}
        sent = self._http.put(
            self._url + urls.upload_url, files={"file": (name, content)}, headers=headers
        )
        sent.raise_for_status()
        state = self._state("file_uploader", "Image")
        files = state.file_uploader_state_value.uploaded_file_info
        files.add(name=name, size=len(content), file_id=urls.file_id, file_urls=urls)
        self._states[state.id] = state
        self._rerun()

    def slide(self, label: str, value: float) -> None:
        state = self._state("slider", label)
        state.double_array_value.data.append(value)
        self._states[state.id] = state
        self._rerun()

    def press(self, label: str) -> None:
        state = self._state("button", label)
        state.trigger_value = True
        self._rerun(state)

    def figures(self) -> tuple[tuple[tuple[float, ...], ...], list[str]]:
        """The thresholds and the metrics on the page."""
        text = "\n".join(each.body for each in self._of_kind("markdown"))
        rows = re.findall(r"&ensp;\*\*([\d ]+)\*\*", text)
        thresholds = tuple(tuple(map(float, row.split())) for row in rows)
        return thresholds, [each.body for each in self._of_kind("metric")]

    def close(self) -> None:
        self._socket.close()

    def _of_kind(self, kind: str) -> list[Any]:
        return [getattr(each, kind) for each in self._elements if each.HasField(kind)]

    def _state(self, kind: str, label: str) -> WidgetState:
        return WidgetState(id=next(each.id for each in self._of_kind(kind) if each.label == label))

    def _receive(self) -> ForwardMsg:
        content = self._socket.recv(_PATIENCE)
        assert isinstance(content, bytes)
        return ForwardMsg.FromString(content)

    def _rerun(self, *triggers: WidgetState) -> None:
        """Run the page, and go on as a browser would while a long search asks for timed reruns."""
        fragment = ""
        while True:
            request = BackMsg()
            request.rerun_script.query_string = self._query
            request.rerun_script.fragment_id = fragment
            request.rerun_script.is_auto_rerun = bool(fragment)
            request.rerun_script.widget_states.widgets.extend([*self._states.values(), *triggers])
            self._socket.send(request.SerializeToString())
            fragment, triggers = self._read_run() or fragment, ()
            if not any(each.label == "Stop" for each in self._of_kind("button")):
                return

    def _read_run(self) -> str:
        """Return the id of a fragment that is to be rerun within a second, if there is one."""
        fragment = ""
        while True:
            message = self._receive()
            match message.WhichOneof("type"):
                case "new_session":
                    self._session = message.new_session.initialize.session_id or self._session
                case "navigation":  # only a run of the whole page has it
                    self._elements = []
                case "page_info_changed":
                    self._query = message.page_info_changed.query_string
                case "auto_rerun" if message.auto_rerun.interval < 1:
                    fragment = message.auto_rerun.fragment_id
                case "delta" if message.delta.HasField("new_element"):
                    self._elements.append(message.delta.new_element)
                case "script_finished":
                    if message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                        return fragment
