using FlowGuard.Flows.Captures.Payloads;
using FlowGuard.Flows.Naming;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>Finds the TLS hello or HTTP request at the start of a TCP connection, on any port.</summary>
internal sealed class TcpRequests(PartialMessages partial, FlowSink emit)
{
    // Enough for a mail server's greeting, STARTTLS and a hello in several segments, with repeats.
    private const int MostLooks = 24;

    // STARTTLS, SOCKS, RDP and databases say less than this before their hello.
    private const int LongestPreamble = 256;

    private readonly byte[] _scratch = new byte[StreamBuffer.Limit];

    /// <summary>Whether some bytes are a hello or a request, or could be its start.</summary>
    public bool Recognises(ReadOnlySpan<byte> bytes) => Parse(bytes, out _, out _) != Parsed.Other;

    /// <param name="progress">The connection's.</param>
    /// <param name="segment">Its next segment.</param>
    /// <param name="start">When it began.</param>
    public void Add(ref Progress progress, in Segment segment, long start)
    {
        if (segment.IsSyn && progress.Looks == 0)
        {
            progress.End = segment.IsAck ? (byte)(segment.End ^ Progress.BothEnds) : segment.End;
            progress.Sequence = segment.IsAck ? segment.Acknowledged : segment.Sequence;
        }

        if (segment.Length == 0)
            return;

        // Without the handshake, the client is the end whose segment starts a request.
        if (progress.End == 0 && Recognises(segment.Payload))
        {
            progress.End = segment.End;
            progress.Sequence = segment.Sequence;
        }

        if (progress.End == segment.End)
            Read(ref progress, segment, start);
        if (++progress.Looks == MostLooks)
            partial.Finish(ref progress);
    }

    private void Read(ref Progress progress, in Segment segment, long start)
    {
        long offset = (int)(segment.Sequence - progress.Sequence);
        if (offset + segment.Length <= 0)
            return;
        ReadOnlySpan<byte> bytes = segment.Payload;
        bool isAlone = offset == 0 && progress.Ticket == 0;
        if (!isAlone)
        {
            StreamBuffer stream = partial.FindOrRent(ref progress).Stream;
            stream.Add(offset, bytes);
            bytes = stream.Start;
            if (offset > bytes.Length)
                return;
        }

        Parsed result = Parse(bytes, out NameSource source, out DomainName name);
        long sent = Math.Max(bytes.Length, offset + segment.Length);
        if (result == Parsed.Complete)
        {
            emit(segment.FromClient(source, start, name).ToFlow());
            partial.Finish(ref progress);
        }
        else if ((segment.IsCut && !bytes.IsEmpty) || (result == Parsed.Other && sent > LongestPreamble))
        {
            partial.Finish(ref progress);
        }
        else if (result == Parsed.Other)
        {
            partial.Find(progress)?.Stream.Drop((int)sent);
            progress.Sequence += (uint)sent;
        }
        else if (isAlone)
        {
            partial.FindOrRent(ref progress).Stream.Add(0, bytes);
        }
    }

    private Parsed Parse(ReadOnlySpan<byte> bytes, out NameSource source, out DomainName name)
    {
        source = NameSource.Tls;
        if (bytes is not [>= (byte)'A' and <= (byte)'Z', ..])
            return TlsHello.ReadRecords(bytes, _scratch, out name);
        Parsed result = HttpRequest.Read(bytes, out name, out bool isToProxy);
        source = isToProxy ? NameSource.Proxy : NameSource.Http;
        return result;
    }
}
