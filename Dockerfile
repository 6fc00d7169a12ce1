# docs/deploy.md describes the options.
ARG BASE=python:3.11-slim

FROM ${BASE} AS build
# HEIC is left out because its wheels are GPL, and figures, geo and zarr because of their size.
ARG EXTRAS=cec,dask,dicom
RUN python3 -m venv /opt/maapo \
    && apt-get update -qq && apt-get install -y -qq --no-install-recommends binutils
COPY . /source
RUN /opt/maapo/bin/pip install --no-cache-dir --no-compile --only-binary=:all: \
        --constraint /source/deploy/constraints.txt "/source[${EXTRAS}]" \
    && /opt/maapo/bin/pip uninstall --yes --quiet pip setuptools altair networkx pydeck \
    && sh /source/deploy/shrink.sh /opt/maapo \
    && cd /opt/maapo/lib/python3*/site-packages \
    && /opt/maapo/bin/python -m compileall -q -j 0 \
        anyio maapo skimage starlette streamlit uvicorn websockets \
    && cd / && /opt/maapo/bin/python /source/deploy/import_all.py \
    && NUMBA_CPU_NAME=generic /opt/maapo/bin/python -m maapo.warmup \
    && chmod -R a+rX /opt/maapo/lib/*/site-packages/maapo

FROM ${BASE}
COPY --from=build /opt/maapo /opt/maapo
# The kernels were compiled for a generic processor, so they load on any. The malloc settings
# return a freed image's memory to the system, whichever of the server's many threads held it.
ENV PATH=/opt/maapo/bin:$PATH \
    HOME=/tmp \
    NUMBA_CPU_NAME=generic \
    MALLOC_ARENA_MAX=2 \
    MALLOC_MMAP_THRESHOLD_=8388608 \
    MALLOC_TRIM_THRESHOLD_=33554432 \
    STREAMLIT_CLIENT_SHOW_ERROR_DETAILS=none
USER 10001:10001
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-I", "-c", "import http.client, os; c = http.client.HTTPConnection('127.0.0.1', 8501); c.request('GET', '/' + (os.getenv('STREAMLIT_SERVER_BASE_URL_PATH', '').strip('/') + '/_stcore/health').lstrip('/')); exit(c.getresponse().read() != b'ok')"]
ENTRYPOINT ["maapo"]
CMD ["app", "--host", "0.0.0.0", "--port", "8501", "--no-browser"]
