from consumer.wording.view import Message, Section

__all__ = ["Message", "Section"]
