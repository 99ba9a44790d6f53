FROM python:3.12-slim AS build
COPY . /source
# Installing compiles the kernels, for most processors, so that no container has to.
RUN python -m venv /opt/relume && /opt/relume/bin/pip install --no-cache-dir "/source[cluster,dnp3,modbus,pages]"

FROM python:3.12-slim
COPY --from=build /opt/relume /opt/relume
RUN useradd --create-home --uid 1000 relume
USER relume
WORKDIR /home/relume
ENV PATH=/opt/relume/bin:$PATH
ENTRYPOINT ["relume"]
CMD ["--help"]
