"""The Gymnasium environments. They use every stage but ``evaluation``.

``single`` plays one episode, and ``vector`` a ``batch`` of them. Both show ``observations``, and
share the rules of ``resets``. ``shaping`` wraps them, and ``rendering`` draws them.
``wrapper_layers`` finds users' wrappers, and ``pickling`` carries those between processes.
"""
