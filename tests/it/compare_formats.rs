//! What a reader sees of RTF and DOCX, and so what is compared.
