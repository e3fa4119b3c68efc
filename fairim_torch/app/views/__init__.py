"""The page's addresses, a module a step. A POST changes the work and redirects; a GET shows it."""

from flask import Blueprint

from fairim_torch.app.views import answer, choose, data, frame, interview, names, pilot, progress

pages = Blueprint("pages", __name__)
frame.wrap(pages)
for module in (data, names, interview, choose, progress, answer, pilot):
    pages.register_blueprint(module.step)
