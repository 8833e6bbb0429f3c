ARG BASE=debian:trixie-slim
FROM ${BASE}

# Forms that users write compile at run time, so the compiler and Python's headers stay.
COPY qpat_fenicsx/fem/gmsh_session/debian-packages.txt /tmp/
RUN apt-get update \
    && DEBIAN_FRONTEND=noninteractive xargs -a /tmp/debian-packages.txt \
        apt-get install -y --no-install-recommends gcc libc6-dev python3-dev python3-venv \
    && rm -rf /var/lib/apt/lists/* /tmp/debian-packages.txt

ENV PATH=/opt/venv/bin:$PATH
COPY requirements/runtime.txt /tmp/
RUN python3 -m venv /opt/venv \
    && pip install --no-cache-dir --no-deps -r /tmp/runtime.txt \
    && rm /tmp/runtime.txt \
    && useradd --create-home --uid 1000 qpat \
    && install -d -m 777 /data

COPY pyproject.toml README.md LICENSE /tmp/source/
COPY qpat_fenicsx /tmp/source/qpat_fenicsx
COPY meshes /opt/qpat/meshes
COPY experiments /opt/qpat/experiments
RUN pip install --no-cache-dir --no-deps --no-build-isolation /tmp/source \
    && rm -rf /tmp/source \
    && chmod -R a+rX /opt/qpat

# The caches of forms and fonts are open to all, so that `--user` works with any id.
USER qpat
ENV HOME=/home/qpat XDG_CACHE_HOME=/home/qpat/.cache
WORKDIR /data
RUN qpat compile && python -c "import matplotlib.pyplot" && chmod -R a+rwX /home/qpat
CMD ["qpat", "--help"]
