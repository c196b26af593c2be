"""Our docstrings end in their example, with no heading. This gives it the one that mkdocstrings looks for."""

import re
import textwrap

import griffe


class ExamplesHeading(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: object) -> None:
        if obj.docstring and (start := re.search(r"^>>> ", obj.docstring.value, re.MULTILINE)):
            text = obj.docstring.value[: start.start()]
            example = obj.docstring.value[start.start() :]
            obj.docstring.value = f"{text}Examples:\n{textwrap.indent(example, '    ')}"
