using FlowGuard.Flows.Captures.Payloads;

namespace FlowGuard.Flows.Captures.Inspection;

/// <summary>Divides DNS over TCP into its messages, each of which follows its length (RFC 7766, section 8).</summary>
internal sealed class DnsStreams(PartialMessages partial, DnsLookups lookups)
{
    public void Add(ref Progress progress, in Segment segment)
    {
        if (segment.SourcePort == DnsMessage.Port)
            AddResponses(ref progress, segment);
        else
            AddQueries(segment);
    }

    // Queries are short, and are split only between the length and the message.
    private void AddQueries(in Segment segment)
    {
        ReadOnlySpan<byte> rest = segment.Payload;
        if (rest is [_, _, <= 1, _, 0, 1, 0, 0, ..])
        {
            lookups.Add(segment, rest);
            return;
        }

        for (; rest.Length > 2 && rest.U16(0) <= segment.Length; rest = rest.After(2 + rest.U16(0)))
            lookups.Add(segment, rest[2..Math.Min(rest.Length, 2 + rest.U16(0))]);
    }

    private void AddResponses(ref Progress progress, in Segment segment)
    {
        if (segment.Length == 0 && !(segment.IsSyn && progress.End == 0))
            return;
        long offset = (int)(segment.Sequence - progress.Sequence);

        // The handshake was not seen, or a segment was lost for good: this one may start a message.
        if (progress.End == 0 || offset >= StreamBuffer.Limit)
        {
            partial.Release(ref progress);
            progress.End = segment.End;
            progress.Sequence = segment.Sequence;
            offset = 0;
        }

        StreamBuffer stream = partial.FindOrRent(ref progress).Stream;
        stream.Add(offset, segment.Payload);
        bool endsAtCut = segment.IsCut && offset + segment.Payload.Length == stream.Start.Length;
        while (stream.Start is { Length: >= 2 } bytes && 2 + bytes.U16(0) is var length
            && (length <= bytes.Length || endsAtCut || bytes.Length == StreamBuffer.Limit))
        {
            lookups.Add(segment, bytes[2..Math.Min(length, bytes.Length)]);
            stream.Drop(length);
            progress.Sequence += (uint)length;
        }

        if (stream.IsEmpty)
            partial.Release(ref progress);
    }
}
