using System.Runtime.InteropServices;

namespace FlowGuard.Terminal;

/// <summary>
/// Turns Ctrl-C, or SIGTERM, into the early end of the stage of work in hand, so that a command can keep what it has.
/// A second one during the same stage ends the process as usual.
/// </summary>
internal sealed class Interruption : IDisposable
{
    // As a shell reports a process that the signal ended: 128 and the signal's number.
    private const int Interrupted = 130, Terminated = 143;

    private readonly PosixSignalRegistration[] _registrations;
    private volatile CancellationTokenSource _stage = new();

    public Interruption() =>
        _registrations =
            [PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop), PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop)];

    /// <summary>Null until a signal has come.</summary>
    public int? ExitCode { get; private set; }

    /// <summary>Cancelled by a signal during the current stage.</summary>
    public CancellationToken Stage => _stage.Token;

    public void BeginNextStage() => _stage = new();

    public void Dispose() => Array.ForEach(_registrations, registration => registration.Dispose());

    private void Stop(PosixSignalContext context)
    {
        CancellationTokenSource stage = _stage;
        context.Cancel = !stage.IsCancellationRequested;
        ExitCode = context.Signal == PosixSignal.SIGINT ? Interrupted : Terminated;
        stage.Cancel();
    }
}
