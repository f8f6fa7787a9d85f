"""Builds the application: its routes, its errors and the middleware round them."""

from fastapi import FastAPI

from app import __version__
from app.api.problems import handle_errors
from app.logs import configure_logging
from app.settings import Settings


def create_app(settings: Settings | None = None) -> FastAPI:
    settings = settings or Settings()
    configure_logging(settings.log_level)
    app = FastAPI(title="bergomi-vix", version=__version__, docs_url=None, redoc_url=None)
    app.state.settings = settings
    handle_errors(app)
    return app
