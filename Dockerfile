FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/ripieno && /opt/ripieno/bin/pip install --no-cache-dir .

FROM python:3.12-slim
COPY --from=build /opt/ripieno /opt/ripieno
RUN useradd --uid 10001 --create-home ripieno && install -d -o ripieno -m 700 /invitation /data
ENV PATH=/opt/ripieno/bin:$PATH
USER ripieno
WORKDIR /home/ripieno
HEALTHCHECK --interval=10s --timeout=10s --start-period=60s CMD ["ripieno", "status"]
ENTRYPOINT ["ripieno"]
CMD ["demo", "--no-browser"]
