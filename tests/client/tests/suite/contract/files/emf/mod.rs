//! Ecore and XMI.
