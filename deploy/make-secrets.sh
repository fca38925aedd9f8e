#!/bin/sh
# Make the passwords and certificates that docker-compose.yml needs, in secrets/ beside this script.
# The arguments are the names or IPv4 addresses by which clients will reach Kafka.
# Passwords and the authority are made once; the servers' certificates are made anew on each run.
set -eu

names=DNS:localhost,IP:127.0.0.1
for name in "$@"; do
    case $name in
        '' | *[!A-Za-z0-9.-]*) echo "$name is not a host name or an IPv4 address" >&2; exit 2 ;;
        *[!0-9.]*) names=$names,DNS:$name ;;
        *) names=$names,IP:$name ;;
    esac
done

umask 077
mkdir -p "$(dirname "$0")/secrets"
cd "$(dirname "$0")/secrets"
chmod 700 .
echo '*' > .gitignore

for server in kafka redis grafana; do
    [ -s $server-password ] || openssl rand -hex 24 > $server-password
done

new_key() { openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$1"; }

if [ ! -s ca.pem ]; then
    new_key ca.key
    openssl req -x509 -key ca.key -subj '/CN=Oblik authority' -days 3650 \
        -addext keyUsage=critical,keyCertSign -out ca.pem
fi

for server in kafka redis; do
    new_key new.key
    printf '%s\n' "subjectAltName=DNS:$server,$names" extendedKeyUsage=serverAuth \
        subjectKeyIdentifier=hash authorityKeyIdentifier=keyid > new.ext
    openssl req -new -key new.key -subj "/CN=$server" -out new.csr
    openssl x509 -req -in new.csr -CA ca.pem -CAkey ca.key -set_serial "0x$(openssl rand -hex 16)" \
        -days 730 -extfile new.ext -out new.crt
    cat new.key new.crt > $server.pem
    rm new.key new.ext new.csr new.crt
done

# Each container reads its files as a user of its own. On the host, the folder keeps others out.
chmod 644 ./*-password ./*.pem
# So it is with what Compose mounts from the checkout, which a umask such as 027 keeps from those users.
for mounted in ../kafka/start.sh ../prometheus ../grafana; do
    [ ! -e $mounted ] || chmod -R a+rX $mounted
done
echo "The secrets are in $PWD. Clients of Kafka need ca.pem, and no other file."
