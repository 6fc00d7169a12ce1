"""The tab's image: a sample at first, then the last upload that could be read."""

import hashlib
import io
from dataclasses import dataclass, field, replace
from pathlib import Path

import streamlit as st

from maapo._util import text
from maapo._util.errors import MaapoError
from maapo.core.image import Image
from maapo.io import read_image
from maapo.io.samples import SAMPLES
from maapo.io.volumes import is_volume
from maapo.pipeline.bands import DERIVED, LUMINANCE
from maapo.ui.common import choices, session, shell, uploads, work
from maapo.volumes.frames import middle_frame

_FIRST = next(iter(SAMPLES))


@dataclass(frozen=True, eq=False)
class Loaded:
    name: str
    data: bytes = field(repr=False)
    image: Image
    file_digest: str  # of its name and content
    sample: str | None = None
    is_volume: bool = False  # whether all frames are segmented as one; ``image`` is then one slice

    @classmethod
    def read(cls, name: str, data: bytes, sample: str | None = None) -> "Loaded":
        digest = hashlib.sha256(data)
        digest.update(ascii(name).encode())
        volume = is_volume(data)
        image = (middle_frame if volume else read_image)(_named(name, data))
        return cls(name, data, image, digest.hexdigest(), sample, volume)

    @property
    def digest(self) -> str:
        """A key that identifies the file and the frame."""
        return f"{self.file_digest}-{'volume' if self.is_volume else self.image.frame}"

    def file(self) -> io.BytesIO:
        return _named(self.name, self.data)


def _named(name: str, data: bytes) -> io.BytesIO:
    file = io.BytesIO(data)
    file.name = name
    return file


def current() -> Loaded:
    """The tab's image. When the page loads, a sample that the URL names takes its place."""
    kept = session.state()
    asked = st.query_params.get("sample")
    arriving = "source-seen" not in st.session_state
    st.session_state["source-seen"] = True
    if arriving and asked is not None and asked not in SAMPLES:
        choices.refuse("sample", asked, f"The samples are {', '.join(SAMPLES)}.")
    if "loaded" not in kept:
        kept["loaded"] = _sample(asked if asked in SAMPLES else _FIRST)
    elif arriving and asked in SAMPLES and asked != kept["loaded"].sample:
        kept["loaded"] = _sample(asked)
    return kept["loaded"]


def choose() -> Loaded:
    """Draw the image's controls. A file that cannot be read leaves the image as it was."""
    state = st.session_state
    current()
    upload = uploads.uploader(
        "Image",
        f"upload-{state.setdefault('uploads', 0)}",
        help="PNG, JPEG, TIFF, DICOM, NIfTI, HEIC and more, read at full depth. Files beside "
        "an image, such as a world file, .aux.xml or .msk, are not read from an upload.",
    )
    if upload is None:
        state["upload-seen"] = None, None
    elif upload.file_id != state.get("upload-seen", (None,))[0]:
        failure = None
        try:
            with work.busy("Reading the file."):
                _replace(Loaded.read(upload.name, upload.getvalue()))
        except MaapoError as error:
            failure = str(error)
        state["upload-seen"] = upload.file_id, failure
    if failure := state["upload-seen"][1]:
        shell.problem(failure)
    _samples()
    if current().image.frames > 1:
        _choose_volume()
        if not current().is_volume:
            _frames()
    return current()


def credit(loaded: Loaded) -> str:
    """Return a sample image's credit as Markdown, or an empty string for an upload."""
    if loaded.sample is None:
        return ""
    return text.markdown(f"Sample from scikit-image: {SAMPLES[loaded.sample].credit}.")


def _sample(name: str) -> Loaded:
    sample = SAMPLES[name]
    return Loaded.read(sample.file, Path(sample.path).read_bytes(), name)


def _replace(loaded: Loaded) -> None:
    """Switch to another image. Reset the frame, and the choices that do not fit it."""
    state = st.session_state
    if loaded.image.pixels.shape[:2] != current().image.pixels.shape[:2]:
        choices.update(region=None)
        session.state()["mask"] = None
        state["masks"] = state.get("masks", 0) + 1
    band, names = choices.value("band"), loaded.image.band_names
    if band not in (
        *names,
        *range(len(names)),
        LUMINANCE,
        *(DERIVED if len(names) > 1 else ["value"]),
    ):
        choices.update(band=None)
    if "channel" not in loaded.image.metadata.get("sizes", {}):
        choices.update(channel=None)
    session.state()["loaded"], state["frame"] = loaded, 1


def _samples() -> None:
    state = st.session_state

    def picked() -> None:
        if name := state["sample-shown"]:
            _replace(_sample(name))
            state["uploads"] += 1  # a new, empty uploader
            state["wanted"] = True

    sample = state["sample-shown"] = current().sample
    if sample in (None, _FIRST):
        st.query_params.pop("sample", None)
    elif st.query_params.get("sample") != sample:
        st.query_params["sample"] = sample
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.caption("or try", width="content")
        st.pills(
            "Sample image",
            SAMPLES,
            format_func=lambda name: SAMPLES[name].label,
            key="sample-shown",
            on_change=picked,
            label_visibility="collapsed",
        )


def _choose_volume() -> None:
    def switched() -> None:
        session.state()["loaded"] = replace(current(), is_volume=st.session_state["one-volume"])

    st.session_state["one-volume"] = current().is_volume
    st.toggle(
        "Treat as one volume",
        key="one-volume",
        on_change=switched,
        help="The frames are the slices of one 3-D object, with one set of thresholds.",
    )


def _frames() -> None:
    loaded = current()
    image = loaded.image
    st.session_state.setdefault("frame", image.frame + 1)
    number = st.number_input(
        f"Frame (of {image.frames:,})",
        1,
        image.frames,
        key="frame",
        help="Which frame to segment; the Stack tab does them all.",
    )
    if number - 1 != image.frame:
        with shell.problems(), work.busy("Reading the frame."):
            other = read_image(loaded.file(), number - 1)
            session.state()["loaded"] = replace(loaded, image=other)
