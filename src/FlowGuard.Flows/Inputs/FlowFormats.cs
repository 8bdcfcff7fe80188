using FlowGuard.Flows.Columnar;
using FlowGuard.Flows.Logs.Parsing;
using FlowGuard.Flows.Messages;
using FlowGuard.Flows.Reading;

namespace FlowGuard.Flows.Inputs;

/// <summary>The families of files that are read.</summary>
internal static class FlowFormats
{
    // The first that recognises a file reads it. Text has no magic number, so logs come last.
    private static readonly IFlowFormat[] All =
    [
        new CaptureFormat(),
        new ParquetFiles(),
        new Goflow2Files(),
        new LogFiles(),
    ];

    /// <summary>Reads one input, compressed or not, to its end.</summary>
    /// <exception cref="NoFlowsException">It is not a file of flows.</exception>
    /// <exception cref="InputException">It is one, but cannot be read.</exception>
    public static void Read(Stream source, ReadContext context)
    {
        using InputStream input = InputStream.Open(source, context.Cancellation);
        if (input.Head.IsEmpty)
            throw new NoFlowsException(input.Damage ?? "it is empty") { IsEmpty = input.Damage is null };
        IFlowFormat format = Array.Find(All, format => format.Recognises(input.Head))
            ?? throw new NoFlowsException(ForeignFormats.Explain(input.Head));
        format.Read(input, context);
        if (input.Damage is not null)
            context.Skip($"after {input.Position:N0} bytes", input.Damage);
        context.Finish();
    }

    /// <summary>Whether a file begins as a capture or a flow log, even a damaged one.</summary>
    public static bool Holds(Stream source, ReadOptions options)
    {
        // Less than the longest record, so that a long line of some other text is not taken for a damaged log.
        byte[] start = new byte[1 << 20];
        using InputStream input = InputStream.Open(source);
        int length = input.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        try
        {
            Read(new MemoryStream(start, 0, length), new ReadContext("", options, _ => { }, _ => { }));
            return true;
        }
        catch (Exception e) when (e is NoFlowsException or InputException)
        {
            return e is InputException;
        }
    }
}
