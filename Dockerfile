FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY app app
COPY libs libs
COPY services services
RUN python -m venv /opt/ntem && /opt/ntem/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim
RUN useradd --uid 10001 --user-group --no-create-home ntem && install -d -o ntem -g ntem /data
COPY --from=build /opt/ntem /opt/ntem
ENV PATH=/opt/ntem/bin:$PATH NTEM_DATA=/data NTEM_LOGGING=json
USER 10001:10001
WORKDIR /data
EXPOSE 8000
ENTRYPOINT ["ntem"]
CMD ["serve", "--host", "0.0.0.0"]
