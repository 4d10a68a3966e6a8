# Build from the top of the checkout:
#   docker build --file launchers/Dockerfile --tag REGISTRY/spacectl:0.3.0 .
FROM python:3.11-slim-bookworm

# KubeRay's health probes call wget, and Ray's cluster launcher needs rsync and ssh.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openssh-client procps rsync wget \
    && rm -rf /var/lib/apt/lists/*

WORKDIR /opt/spacectl
COPY requirements.lock ./
# Dependencies are resolved, because torch's CUDA libraries are not in the lock.
RUN pip install --no-cache-dir --constraint requirements.lock torch
COPY pyproject.toml README.md LICENSE ./
COPY spacectl spacectl
COPY hydra_plugins hydra_plugins
COPY conf conf
COPY launchers launchers
COPY results/policies results/policies
RUN pip install --no-cache-dir --constraint requirements.lock .

# Without this file a Ray head asks cloud metadata addresses where it is running.
RUN useradd --create-home --uid 1000 ray && echo '{}' > /home/ray/ray_bootstrap_config.yaml
USER ray
WORKDIR /home/ray
ENV RAY_USAGE_STATS_ENABLED=0 NUMBA_CACHE_DIR=/home/ray/.cache/numba
CMD ["bash"]
