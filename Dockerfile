# docker build --target cpu -t trex:cpu .
# docker build --target gpu -t trex:gpu .
# The gpu extra brings the CUDA libraries as wheels, so both images share one base.

FROM python:3.11-slim AS build-cpu
WORKDIR /source
COPY . .
RUN python -m venv /opt/trex && /opt/trex/bin/pip install --no-cache-dir ".[hdf5-filters,postgres]"

FROM build-cpu AS build-gpu
RUN /opt/trex/bin/pip install --no-cache-dir ".[hdf5-filters,postgres,gpu]"

FROM python:3.11-slim AS base
RUN useradd --uid 10001 --create-home trex && install -d -o trex -g trex /data
ENV PATH=/opt/trex/bin:$PATH \
    TREX_DATA_DIR=/data \
    NUMBA_CACHE_DIR=/home/trex/.cache/numba
USER 10001
WORKDIR /home/trex
VOLUME /data
EXPOSE 8000
CMD ["trex", "serve", "--host", "0.0.0.0"]

FROM base AS gpu
COPY --from=build-gpu /opt/trex /opt/trex
ENV NVIDIA_DRIVER_CAPABILITIES=compute,utility

FROM base AS cpu
COPY --from=build-cpu /opt/trex /opt/trex
