"""Ways to reach a system, and the reference counterpart. An adapter sees bytes, never a case."""

from ahbcert.adapters.interface import Adapter, Answer, Complaint, Description, Reaction, Status, Submission

__all__ = ["Adapter", "Answer", "Complaint", "Description", "Reaction", "Status", "Submission"]
