"""ansible-core 2.19 and later refuse a conditional whose value is no boolean. Debian 12's takes any."""
import jinja2
import yaml
from jinja2 import nodes

from playbooks.tests.plays import PLAYBOOKS

KEYWORDS = ("when", "changed_when", "failed_when", "until", "that")
# Ansible, cbc-lab's plan and the proxy's /health give these as booleans.
GIVEN = {"ansible_check_mode", "changed", "exists", "has_memcached", "has_standby", "caching"}
JINJA = jinja2.Environment()


def entries(value):
    """Each key with its value, at any depth."""
    if isinstance(value, dict):
        yield from value.items()
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from entries(inner)


ENTRIES = [entry for path in PLAYBOOKS.rglob("*.yml") for entry in entries(yaml.safe_load(path.read_text()))]


def is_boolean_template(text):
    parts = JINJA.parse(text).body[0].nodes if text else []
    return len(parts) == 1 and is_boolean(parts[0])


def is_boolean(node):
    match node:
        case nodes.And() | nodes.Or():
            return is_boolean(node.left) and is_boolean(node.right)
        case nodes.Filter(name="default"):
            return is_boolean(node.node) and is_boolean(node.args[0])
        case nodes.Name(name=name) | nodes.Getattr(attr=name):
            definitions = [str(value) for key, value in ENTRIES if key == name]
            return name in GIVEN or bool(definitions) and all(map(is_boolean_template, definitions))
        case nodes.Const(value=bool()) | nodes.Filter(name="bool"):
            return True
    return isinstance(node, (nodes.Compare, nodes.Not, nodes.Test))


def test_every_conditional_is_a_boolean():
    conditionals = [each for key, value in ENTRIES if key in KEYWORDS
                    for each in (value if isinstance(value, list) else [value]) if isinstance(each, str)]
    assert len(conditionals) > 50
    assert [each for each in conditionals if not is_boolean_template("{{ %s }}" % each)] == []
    assert not is_boolean_template("{{ cbc_plan.token or 'stale' in cbc_states }}")
