global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: oblik
    # Compose gives a service's name one address for each of its containers.
    dns_sd_configs:
      - names: [gateway, intake, ledger, metering, registry, aggregator, balance, settlement, notifier, courier]
        type: A
        port: 9118
