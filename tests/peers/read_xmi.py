"""Prints, by class, the objects that pyecore finds in an Ecore file and an XMI file."""

import json
import sys
import tempfile
from pathlib import Path

from pyecore.resources import ResourceSet


def shown(owner, feature):
    value = owner.eGet(feature)
    if feature.is_attribute:
        return list(value) if feature.many else value
    return [it.eClass.name for it in (value if feature.many else [value]) if it is not None]


resources = ResourceSet()
with tempfile.TemporaryDirectory() as folder:
    for name, text in zip(["types.ecore", "graph.xmi"], json.load(sys.stdin), strict=True):
        path = Path(folder, name)
        path.write_text(text, encoding="utf-8")
        roots = resources.get_resource(str(path)).contents
        if name.endswith(".ecore"):
            resources.metamodel_registry.update({it.nsURI: it for it in roots})

objects = {}
for it in [each for root in roots for each in [root, *root.eAllContents()]]:
    features = it.eClass.eAllStructuralFeatures()
    objects.setdefault(it.eClass.name, []).append({f.name: shown(it, f) for f in features})
print(json.dumps(objects, default=str))
