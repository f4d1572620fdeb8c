# Any glibc image with useradd, and Python 3.11 or later with its venv module.
ARG BASE=python:3.11-slim
FROM $BASE

# Kernels compiled here are compiled again on a different processor, so their folder stays writable.
ENV NUMBA_CACHE_DIR=/var/cache/wattworth PATH=/opt/wattworth/bin:$PATH PYTHONUNBUFFERED=1
# A volume mounted on the store's folder takes that folder's owner.
RUN useradd --create-home --uid 10001 wattworth \
    && install -d -o wattworth /var/cache/wattworth /home/wattworth/wattworth-data

COPY . /build
RUN python3 -m venv /opt/wattworth \
    && pip install --no-cache-dir -c /build/constraints.txt /build \
    && rm -r /build

USER wattworth
WORKDIR /home/wattworth
RUN python -m wattworth.valuation

EXPOSE 8000
CMD ["wattworth", "serve", "--host", "0.0.0.0"]
