using FlowGuard.Detection.Findings;
using FlowGuard.Detection.State;
using FlowGuard.Flows;
using FlowGuard.Supervision;
using Microsoft.Extensions.Logging;

namespace FlowGuard.Feeds.Sharded;

/// <summary>Reads one partition of an internal topic. Like a checkpoint, each message has a version and a checksum.</summary>
internal sealed class InternalMessages(string topic, int partition, ILogger log)
{
    private long _unreadable;

    public Reading Unreadable => new(ReadingKind.Count, "messages_unreadable", _unreadable);

    public static byte[] Encode(ReadOnlySpan<byte> prefix, Action<BinaryWriter> write)
    {
        var message = new MemoryStream();
        message.Write(prefix);
        StateFile.Write(message, write);
        return message.ToArray();
    }

    /// <summary>Null, with a warning, for a message that FlowGuard did not write.</summary>
    /// <exception cref="InputException">A newer FlowGuard wrote it.</exception>
    public T? Decode<T>(long offset, ArraySegment<byte> message, Func<BinaryReader, T> read) where T : class
    {
        string place = $"topic {topic}, partition {partition}, offset {offset}";
        if (StateFile.IsNewer(message))
            throw new InputException($"{place}: the message was written by a newer FlowGuard; upgrade this worker");
        try
        {
            return StateFile.Read(new MemoryStream(message.Array!, message.Offset, message.Count), place, read);
        }
        catch (InputException)
        {
            Skip(offset);
            return null;
        }
    }

    public void Skip(long offset)
    {
        if (long.IsPow2(++_unreadable))
            log.Unreadable(partition, offset, $"it is not a whole message of FlowGuard's for topic {topic}", _unreadable);
    }
}
