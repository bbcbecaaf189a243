from .patient import Patient as Patient
