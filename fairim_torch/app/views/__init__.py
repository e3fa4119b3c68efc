"""The page's addresses, a module a step. A POST changes the work and redirects; a GET shows it."""

from flask import Blueprint

from fairim_torch.app.views import answer, choose, data, frame, names, progress

pages = Blueprint("pages", __name__)
frame.wrap(pages)
for step in (data.step, names.step, choose.step, progress.step, answer.step):
    pages.register_blueprint(step)
