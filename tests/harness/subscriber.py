"""What a subscriber makes of the public topics. It shares no code with the rebuild, which it is there to check."""

import json

# These depend on timing.
INCIDENTAL = ("id", "area", "version", "cause", "large_correction", "at", "closed_at", "author")


def public_records(installation):
    """{the topic's name without its area: [(key, value)]}"""
    prefix = installation.store.topology.prefix
    names = [topic.removeprefix(prefix) for topic in installation.bus.topics(prefix)]
    public = [name for name in names if not name.startswith("internal.") and not name.endswith(("facts", "readings"))]
    found = {
        name: [(r.key, r.value) for batch in installation.bus.scan((prefix + name, 0)) for r in batch]
        for name in public
    }
    return {name: records for name, records in found.items() if records}


def statements(records):
    """Each (subject, version, fields), in the topics' order. A batch of sites gives one for each site."""
    for topic, topic_records in records.items():
        for key, value in topic_records:
            event = json.loads(value)
            if event["type"] == "site-graphs":
                yield from (((topic, "site", key, graph["site"]), graph["version"], graph) for graph in event["sites"])
            else:
                yield (
                    (topic, event["type"], key, event.get("run"), event.get("edition")),
                    event.get("version", 0),
                    event,
                )


def standing(records):
    """What stands in the end. Reports are left out: their files say when they were made."""
    highest = {}
    for subject, _, fields in sorted(statements(records), key=lambda statement: statement[1]):
        said = {name: value for name, value in fields.items() if name not in INCIDENTAL}
        highest[subject] = said | {"state": "issued"} if said.get("state") == "updated" else said
    return {
        subject: said
        for subject, said in highest.items()
        if subject[1] != "report" and said.get("state") != "withdrawn" and said.get("series", "") is not None
    }


def contradictions(records):
    """The ids, and the versions of a subject, that came with two contents."""
    seen = {}
    found = []
    by_id = ((json.loads(value)["id"], value) for topic_records in records.values() for _, value in topic_records)
    by_version = (((subject, version), fields) for subject, version, fields in statements(records))
    for name, content in (*by_id, *by_version):
        if seen.setdefault(name, content) != content:
            found.append(name)
    return found
