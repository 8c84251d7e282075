from .cli._app import launch

launch()
