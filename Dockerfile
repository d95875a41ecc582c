ARG PYTHON_IMAGE=python:3.12-slim

FROM ${PYTHON_IMAGE}
ENV PATH=/opt/turnsketch/bin:$PATH \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/home/turnsketch/kernels
RUN python -m venv /opt/turnsketch && useradd --create-home --uid 10001 turnsketch

# The dependencies get a layer of their own, which a change to the source leaves alone.
COPY pyproject.toml /src/
COPY scripts/requirements.py /src/scripts/
RUN python /src/scripts/requirements.py > /src/requirements.txt && pip install --requirement /src/requirements.txt
COPY README.md /src/
COPY shared /src/shared
COPY services /src/services
RUN pip install --no-deps /src

USER turnsketch
WORKDIR /home/turnsketch
RUN mkdir recordings
# The conformance suite reaches every kernel, so that no container has to compile one.
RUN python -c "from turnsketch import registry, testing; [testing.check_all(name) for name in registry.names()]"

# A service touches this file at each heartbeat that reaches Redis.
ENV TURNSKETCH_HEALTH_FILE=/tmp/heartbeat
HEALTHCHECK --interval=10s --start-period=60s CMD find /tmp/heartbeat -newermt '15 seconds ago' | grep -q .
ENTRYPOINT ["turnsketch"]
CMD ["--help"]
