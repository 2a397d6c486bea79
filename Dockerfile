# Any Debian-like image with Python 3.11 or later and its venv module will do.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
RUN python3 -m venv /opt/newsfactor
WORKDIR /source
# The dependencies get a layer of their own, so that a change of code or model does not fetch them again.
COPY pyproject.toml constraints.txt ./
RUN python3 -c "import tomllib; p = tomllib.load(open('pyproject.toml', 'rb'))['project']; print(*p['dependencies'], *p['optional-dependencies']['yfinance'], sep='\n')" \
        > requirements.txt \
    && /opt/newsfactor/bin/pip install --constraint constraints.txt --requirement requirements.txt
COPY README.md LICENSE ./
COPY app app
COPY migrations migrations
COPY models models
RUN /opt/newsfactor/bin/pip install --no-deps .

FROM ${BASE_IMAGE}
RUN useradd --uid 10001 --user-group --home-dir /data --no-create-home --shell /usr/sbin/nologin newsfactor \
    && install --directory --owner newsfactor --group newsfactor /data
COPY --from=build /opt/newsfactor /opt/newsfactor
ENV PATH=/opt/newsfactor/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    NEWSFACTOR_HOST=0.0.0.0 \
    NEWSFACTOR_PORT=8000 \
    NEWSFACTOR_DATABASE_URL=sqlite:////data/newsfactor.db \
    NEWSFACTOR_CACHE_DIR=/data/cache
# By number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8000
# http.client, unlike urllib, ignores any proxy that the environment names.
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["python", "-c", "import http.client, os, sys; p = os.environ['NEWSFACTOR_PORT']; c = http.client.HTTPConnection('127.0.0.1', int(p) if p.isdecimal() else 8000, timeout=8); c.request('GET', '/health/ready'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["newsfactor"]
CMD ["serve"]
