using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Inputs;

/// <summary>Reads a pipe on another thread, so that cancelling ends it even while its writer is silent.</summary>
internal sealed class CancellablePipe(Stream pipe, CancellationToken cancellation) : ForwardStream
{
    // What a pipe holds on Linux.
    private readonly byte[] _buffer = new byte[1 << 16];

    protected override int Fill(Span<byte> buffer)
    {
        int wanted = Math.Min(buffer.Length, _buffer.Length);
        try
        {
            int count =
                Task.Run(() => pipe.Read(_buffer, 0, wanted), cancellation).WaitAsync(cancellation).GetAwaiter().GetResult();
            _buffer.AsSpan(0, count).CopyTo(buffer);
            return count;
        }
        catch (OperationCanceledException)
        {
            return 0;
        }
    }
}
