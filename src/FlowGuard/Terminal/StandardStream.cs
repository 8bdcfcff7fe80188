using System.Runtime.InteropServices;

namespace FlowGuard.Terminal;

/// <summary>
/// Standard output or standard error, written with write(2). .NET's console stream takes a write to a closed pipe for a success,
/// and names nothing in its other failures. A FileStream would keep its own position in a file that other processes share.
/// </summary>
internal sealed class StandardStream(int descriptor, Predicate<int> ignores) : Stream
{
    /// <summary>EPIPE, which is the HResult of the exception, as it is of .NET's own.</summary>
    public const int BrokenPipe = 32;

    /// <summary>EBADF.</summary>
    public const int NotOpen = 9;

    private const int Interrupted = 4, GetFlags = 1;
    private static readonly int TryAgain = OperatingSystem.IsLinux() ? 11 : 35;

    // The number of a descriptor that was closed at the start goes to a file of our own, which is marked close-on-exec.
    private readonly bool _inherited = Control(descriptor, GetFlags) == 0;

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

    /// <param name="readerMayLeave">Whether what follows is dropped once a reader such as head has gone, or is a failure.</param>
    public static Stream Output(bool readerMayLeave) => OperatingSystem.IsWindows()
        ? Console.OpenStandardOutput()
        : new StandardStream(1, error => readerMayLeave && error == BrokenPipe);

    /// <summary>Puts these streams under the console's text. A failure of standard error has nowhere to be told.</summary>
    public static void ReplaceConsole()
    {
        if (OperatingSystem.IsWindows())
            return;
        Console.SetOut(new StreamWriter(Output(readerMayLeave: true)) { AutoFlush = true });
        Console.SetError(new StreamWriter(new StandardStream(2, _ => true)) { AutoFlush = true });
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            nint written = _inherited ? Write(descriptor, ref MemoryMarshal.GetReference(buffer), buffer.Length) : -1;
            int error = _inherited ? Marshal.GetLastPInvokeError() : NotOpen;
            if (written >= 0)
                buffer = buffer[(int)written..];
            else if (error == Interrupted || error == TryAgain)
                Thread.Sleep(1);
            else if (ignores(error))
                return;
            else
                throw new IOException($"cannot write to standard output: {Explain(error)}", error);
        }
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    private static string Explain(int error) => error switch
    {
        BrokenPipe => "its reader has gone",
        NotOpen => "it is closed",
        _ => Marshal.GetPInvokeErrorMessage(error),
    };

    [DllImport("libc", EntryPoint = "write", SetLastError = true)]
    private static extern nint Write(int descriptor, ref byte buffer, nint count);

    [DllImport("libc", EntryPoint = "fcntl")]
    private static extern int Control(int descriptor, int command);
}
