"""An answer as a notebook shows it: no script, and no style that could leak into the notebook's own."""

import base64

from opsbd._reports import answers, tables
from opsbd._reports.page import template
from opsbd._reports.picture import as_image


def as_html(answer: answers.Answer) -> str:
    result = answers.featured(answer)
    return template("notebook.html").render(
        answer=answer,
        result=result,
        tables=filter(None, [tables.overview(answer), tables.detectors(result)]),
        picture=base64.b64encode(as_image(answer, ".png", dpi=110)).decode(),
    )
