ARG PYTHON_IMAGE=python:3.12-slim

FROM ${PYTHON_IMAGE}
ENV PATH=/opt/turnsketch/bin:$PATH \
    PIP_NO_CACHE_DIR=1 \
    PIP_DISABLE_PIP_VERSION_CHECK=1 \
    PYTHONUNBUFFERED=1 \
    NUMBA_CACHE_DIR=/home/turnsketch/kernels \
    TURNSKETCH_HEALTH_FILE=/tmp/heartbeat
# A service touches that file at each heartbeat that reaches Redis.
HEALTHCHECK --interval=10s --start-period=60s CMD find /tmp/heartbeat -newermt '15 seconds ago' | grep -q .
ENTRYPOINT ["turnsketch"]

# The dependencies get a layer of their own, which a change to the source leaves alone.
COPY pyproject.toml scripts/requirements.py /src/
RUN useradd --create-home --uid 10001 turnsketch \
    && python -m venv /opt/turnsketch \
    && python /src/requirements.py /src/pyproject.toml > /src/requirements.txt \
    && /opt/turnsketch/bin/pip install --requirement /src/requirements.txt
COPY . /src
RUN pip install --no-deps /src

USER turnsketch
WORKDIR /home/turnsketch
# These reach every kernel, those for names and windows included, so that no container has to compile one.
RUN mkdir recordings \
    && python -c "from turnsketch import testing; from turnsketch.jobs import registry; [testing.check_all(name) for name in registry.names()]" \
    && printf 'a b\nb c\nc a\n' | turnsketch run triangles - --window 3
