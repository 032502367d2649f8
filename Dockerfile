FROM python:3.11-slim-bookworm
# The font is for Chinese labels in Word reports.
RUN apt-get update \
    && apt-get install -y --no-install-recommends fonts-wqy-microhei \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home softground
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir --no-deps --require-hashes -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .
USER softground
WORKDIR /home/softground
EXPOSE 8000
ENTRYPOINT ["softground"]
CMD ["serve", "--host", "0.0.0.0"]
