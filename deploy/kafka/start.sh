#!/bin/sh
# One Kafka broker with TLS, SCRAM and the authorizer. Oblik's own user, `oblik`, may do anything;
# any other may do only what `oblik supplier add` or `oblik metering add` allowed it.
# docs/admin/deploy.md lists the variables below.
set -eu
umask 077

here=$(cd "$(dirname "$0")" && pwd)
: "${LIBS:=$here/libs}" "${SECRETS:=$here/../secrets}" "${BIND:=127.0.0.1}" "${JAVA_OPTIONS:=-Xmx1g}"
: "${INTERNAL_PORT:=9092}" "${CONTROLLER_PORT:=9093}" "${PUBLIC_PORT:=9094}"
: "${INTERNAL_ADDRESS:=localhost:$INTERNAL_PORT}" "${PUBLIC_ADDRESS:=localhost:$PUBLIC_PORT}"

refuse() { echo "$1" >&2; exit 2; }
[ -n "${DATA:-}" ] || refuse "set DATA to the folder in which Kafka is to keep the facts"
[ -r "$SECRETS/kafka-password" ] || refuse "$SECRETS/kafka-password cannot be read; run deploy/make-secrets.sh, or set SECRETS"
ls "$LIBS"/kafka_*.jar > /dev/null 2>&1 || refuse "$LIBS has no Kafka; set LIBS to the libs folder of Kafka 4"

password=$(cat "$SECRETS/kafka-password")
case $password in
    '' | *[!A-Za-z0-9_.-]*) refuse "kafka-password must be letters, digits, _ . or -" ;;
esac
login="required username=\"oblik\" password=\"$password\""
settings=$(mktemp -d)

cat > "$settings/server.properties" <<END
process.roles=broker,controller
node.id=1
log.dirs=$DATA
controller.quorum.voters=1@127.0.0.1:$CONTROLLER_PORT
controller.listener.names=CONTROLLER
inter.broker.listener.name=INTERNAL
listeners=INTERNAL://$BIND:$INTERNAL_PORT,PUBLIC://$BIND:$PUBLIC_PORT,CONTROLLER://127.0.0.1:$CONTROLLER_PORT
advertised.listeners=INTERNAL://$INTERNAL_ADDRESS,PUBLIC://$PUBLIC_ADDRESS
listener.security.protocol.map=INTERNAL:SASL_SSL,PUBLIC:SASL_SSL,CONTROLLER:SASL_PLAINTEXT

ssl.keystore.type=PEM
ssl.keystore.location=$SECRETS/kafka.pem
ssl.truststore.type=PEM
ssl.truststore.location=$SECRETS/ca.pem
sasl.enabled.mechanisms=SCRAM-SHA-512
sasl.mechanism.inter.broker.protocol=SCRAM-SHA-512
listener.name.internal.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule $login;
listener.name.public.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
# The controller stores the SCRAM users, so its own listener, on loopback, takes the password directly.
sasl.mechanism.controller.protocol=PLAIN
listener.name.controller.sasl.enabled.mechanisms=PLAIN
listener.name.controller.plain.sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule $login \\
  user_oblik="$password";

authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
allow.everyone.if.no.acl.found=false
super.users=User:oblik

auto.create.topics.enable=false
log.message.timestamp.type=LogAppendTime
offsets.topic.replication.factor=1
offsets.topic.num.partitions=4
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
group.initial.rebalance.delay.ms=0
END

if [ ! -f "$DATA/meta.properties" ]; then
    cluster=$(head -c 16 /dev/urandom | base64 | tr '+/' 'AB' | tr -d =)
    # From a file, to keep the password out of the list of processes.
    echo "kafka.tools.StorageTool format --config \"$settings/server.properties\" --cluster-id $cluster" \
        "--add-scram SCRAM-SHA-512=[name=oblik,password=$password]" > "$settings/format"
    java -cp "$LIBS/*" "@$settings/format" > /dev/null
    rm "$settings/format"
fi

# shellcheck disable=SC2086
exec java $JAVA_OPTIONS -cp "$LIBS/*" kafka.Kafka "$settings/server.properties"
