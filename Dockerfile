# Any image of Debian 12. Name it by digest to pin the system's packages as well.
ARG BASE_IMAGE=debian:12-slim

FROM ${BASE_IMAGE} AS python
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends 'python3=3.11.*' \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends \
        'ca-certificates=*' 'gcc=*' 'libc6-dev=*' 'python3-dev=3.11.*' 'python3-venv=3.11.*' \
    && rm -rf /var/lib/apt/lists/*
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_ONLY_BINARY=:all: PIP_DEFAULT_TIMEOUT=120
WORKDIR /src
COPY requirements.txt requirements-dev.txt ./
RUN python3 -m venv /opt/tools \
    && python3 -m venv --without-pip /opt/cskill \
    && /opt/tools/bin/pip install --quiet --constraint requirements-dev.txt hatchling mypy setuptools \
    && /opt/tools/bin/pip --python /opt/cskill install --quiet --no-deps --requirement requirements.txt
COPY . .
RUN /opt/tools/bin/hatchling build --target wheel \
    && /opt/tools/bin/pip --python /opt/cskill install --no-deps dist/*.whl \
    && /opt/tools/bin/pip --python /opt/cskill check \
    && /opt/cskill/bin/python -P -c 'from robot_io.control.compiled import obstacle; raise SystemExit(obstacle() or 0)'

FROM python
RUN useradd --uid 10001 --user-group --no-create-home --home-dir /data --shell /usr/sbin/nologin cskill \
    && install --directory --owner cskill --group cskill /data
COPY --from=build /opt/cskill /opt/cskill
# The default data folder is then /data/compliant-skills, whatever the command.
ENV PATH=/opt/cskill/bin:$PATH HOME=/data XDG_DATA_HOME=/data LANG=C.UTF-8
USER 10001:10001
WORKDIR /data
VOLUME /data
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s CMD ["cskill", "health"]
ENTRYPOINT ["python", "-P", "-m", "service.container_init", "cskill"]
CMD ["serve"]
