"""All that the app remembers and decides, with no screen: nothing here imports Textual."""
