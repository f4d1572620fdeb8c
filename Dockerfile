FROM python:3.11-slim

# Kernels compiled here are compiled again on a different processor, so their folder stays writable.
ENV NUMBA_CACHE_DIR=/var/cache/wattworth PYTHONUNBUFFERED=1
RUN useradd --create-home --uid 10001 wattworth \
    && install -d -o wattworth /var/cache/wattworth

COPY . /build
RUN pip install --no-cache-dir -c /build/constraints.txt /build && rm -r /build

USER wattworth
WORKDIR /home/wattworth
RUN python -m wattworth.valuation

EXPOSE 8000
CMD ["wattworth", "serve", "--host", "0.0.0.0"]
