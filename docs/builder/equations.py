"""Writes equations as MathML. Sphinx's default, MathJax, needs a network to be read."""

import re

from docutils import nodes
from docutils.utils.math import MathError
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.util import logging


def write(translator, node):
    block = isinstance(node, nodes.math_block)
    # Equations that stand side by side are kept apart, so that a phone can stack them.
    parts = re.split(r"(?<=,)\s*\\qquad", node.astext()) if block else [node.astext()]
    try:
        markup = "".join(tex2mathml(part.strip(), as_block=block) for part in parts)
    except MathError as error:
        logging.getLogger(__name__).warning("in an equation: %s", error, location=node)
    else:
        # Chromium leaves no space after the name of a function, as in "log a".
        markup = markup.replace("<mo>&ApplyFunction;", '<mo rspace="0.17em">&ApplyFunction;')
        translator.body.append(f'<div class="equation">{markup}</div>' if block else markup)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write, None), (write, None))
    return {"parallel_read_safe": True}
