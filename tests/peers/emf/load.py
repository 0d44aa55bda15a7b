"""Loads .ecore files and then a model with pyecore, and prints what Load.java prints."""

import sys

from pyecore.resources import ResourceSet


def label(it):
    attributes = [each for each in it.eClass.eAllStructuralFeatures() if each.is_attribute]
    return str(it.eGet(attributes[0])) if attributes else it.eClass.name


def describe(it):
    line = f"{it.eClass.ePackage.name}.{it.eClass.name}"
    for feature in it.eClass.eAllStructuralFeatures():
        value = it.eGet(feature)
        values = list(value) if feature.many else [] if value is None else [value]
        if values:
            line += f" {feature.name}=" + ",".join(map(str if feature.is_attribute else label, values))
    return line


resources = ResourceSet()
for path in sys.argv[1:]:
    roots = resources.get_resource(path).contents
    if path.endswith(".ecore"):
        resources.metamodel_registry.update({it.nsURI: it for it in roots})

for root in roots:
    for each in [root, *root.eAllContents()]:
        print(describe(each))
