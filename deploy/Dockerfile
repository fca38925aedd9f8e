# From the repository's root: docker build -f deploy/Dockerfile -t oblik .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY schemas schemas
COPY lib lib
COPY services services
COPY cli cli
RUN python -m venv /opt/oblik && /opt/oblik/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin oblik \
    && install -d -o oblik -g oblik -m 700 /var/lib/oblik
COPY --from=build /opt/oblik /opt/oblik
ENV PATH=/opt/oblik/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    OBLIK_DATA=/var/lib/oblik \
    OBLIK_HOST=0.0.0.0
USER 10001:10001
WORKDIR /var/lib/oblik
VOLUME /var/lib/oblik
EXPOSE 8118
CMD ["oblik", "up"]
