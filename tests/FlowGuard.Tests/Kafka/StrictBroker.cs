using System.Buffers.Binary;
using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Confluent.Kafka;

namespace FlowGuard.Tests.Kafka;

/// <summary>
/// A broker that has no topic, and refuses to create one with a certain setting. The mock cluster cannot create topics, so this
/// speaks just enough of the protocol: ApiVersions 0, Metadata 1 and CreateTopics 4.
/// </summary>
internal sealed class StrictBroker : IDisposable
{
    private const int Metadata = 3, ApiVersions = 18, CreateTopics = 19;
    private readonly TcpListener _listener = new(IPAddress.Loopback, 0);
    private readonly string _forbidden;

    public StrictBroker(string forbidden)
    {
        _forbidden = forbidden;
        _listener.Start();
        Run(() =>
        {
            while (_listener.AcceptTcpClient() is var client)
                Run(() => Serve(client));
        });
    }

    public IPEndPoint Address => (IPEndPoint)_listener.LocalEndpoint;

    /// <summary>The requests to create a topic, as text.</summary>
    public ConcurrentQueue<string> Creations { get; } = new();

    public void Dispose() => _listener.Dispose();

    private static void Run(Action work) => new Thread(() =>
    {
        try
        {
            work();
        }
        catch (Exception e) when (e is IOException or SocketException or InvalidOperationException)
        {
            // The client has gone, or the test is over.
        }
    })
    { IsBackground = true }.Start();

    private static byte[] Short(int value) => [(byte)(value >> 8), (byte)value];

    private static byte[] Int(int value) => [.. Short(value >> 16), .. Short(value)];

    // The string that a text begins with, after its length.
    private static byte[] Name(ReadOnlySpan<byte> text) => text[..(2 + BinaryPrimitives.ReadInt16BigEndian(text))].ToArray();

    private void Serve(TcpClient client)
    {
        using NetworkStream stream = client.GetStream();
        for (byte[] size = new byte[4]; stream.ReadAtLeast(size, 4, throwOnEndOfStream: false) == 4;)
        {
            byte[] request = new byte[BinaryPrimitives.ReadInt32BigEndian(size)];
            stream.ReadExactly(request);
            byte[] answer = Answer(request[1], request[3], request[(8 + Name(request.AsSpan(8)).Length)..]);
            stream.Write([.. Int(4 + answer.Length), .. request[4..8], .. answer]);
        }
    }

    private byte[] Answer(int kind, int version, byte[] body)
    {
        if (kind == ApiVersions)
        {
            return [.. Short(version > 0 ? (int)ErrorCode.UnsupportedVersion : 0), .. Int(3), .. Short(Metadata), .. Int(1),
                .. Short(ApiVersions), .. Int(0), .. Short(CreateTopics), .. Int(4)];
        }

        byte[] topic = BinaryPrimitives.ReadInt32BigEndian(body) > 0 ? Name(body.AsSpan(4)) : null, none = Short(-1);
        if (kind == Metadata)
        {
            byte[] topics = topic is null
                ? Int(0)
                : [.. Int(1), .. Short((int)ErrorCode.UnknownTopicOrPart), .. topic, 0, .. Int(0)];
            return [.. Int(1), .. Int(1), .. Short(9), .. "127.0.0.1"u8, .. Int(Address.Port), .. none, .. Int(1), .. topics];
        }

        string text = Encoding.Latin1.GetString(body);
        Creations.Enqueue(text);
        ErrorCode outcome = text.Contains(_forbidden) ? ErrorCode.PolicyViolation : ErrorCode.NoError;
        return [.. Int(0), .. Int(1), .. topic, .. Short((int)outcome), .. none];
    }
}
