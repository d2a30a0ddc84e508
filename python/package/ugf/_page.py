"""A report inside a notebook."""


def embedded(page: str) -> str:
    """The page's body, with a style that reaches no further, so that the notebook keeps its own."""
    style = page.partition("<style>")[2].partition("</style>")[0].replace("body{", "&{", 1)
    body = page.partition("<body>")[2].rpartition("</body>")[0]
    return f'<div class="ugf-report"><style>.ugf-report{{{style}}}</style>{body}</div>'
