$advice
name: keiho

services:
  keiho:
    image: keiho
    user: "$user"
    environment:
      KEIHO_CONFIG: $config
    volumes:
      - .:/etc/keiho:ro
      - $data
    ports:
      - "$port:8390"
    restart: unless-stopped
