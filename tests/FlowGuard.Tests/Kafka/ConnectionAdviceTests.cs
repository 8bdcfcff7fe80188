using System.Buffers.Binary;
using System.Net;
using System.Net.Sockets;
using FlowGuard.Configuration;

namespace FlowGuard.Tests.Kafka;

public sealed class ConnectionAdviceTests
{
    [Theory]
    [InlineData(0, "plaintext", "probably requires TLS")]
    [InlineData(0, "ssl", "probably has no TLS")]
    [InlineData(1, "plaintext", "probably requires a login")]
    public void A_broker_that_hangs_up_gets_the_likely_cause(int requestsAnswered, string protocol, string advice)
    {
        using var kafka = new MockKafka();
        using var listener = new TcpListener(IPAddress.Loopback, 0);
        listener.Start();
        new Thread(() => HangUp(listener, requestsAnswered > 0 ? IPEndPoint.Parse(kafka.Brokers.Split(',')[0]) : null)).Start();

        CliResult result = Cli.Run("run", "--brokers", $"{listener.LocalEndpoint}", "--set", "Kafka:ConnectTimeout=3s",
            "--set", $"Kafka:Client:security.protocol={protocol}", "--set", "Kafka:Client:sasl.username=ec");

        Assert.Equal(1, result.ExitCode);
        Assert.Matches($"^flowguard: cannot reach Kafka.*{advice}.*security.protocol", result.Error);
        Assert.DoesNotContain(Secrets.Mask, result.Error);
    }

    [Fact]
    public void Kerberos_is_named_as_the_mechanism_that_is_missing()
    {
        using var kafka = new MockKafka();
        CliResult result = Cli.Run("run", "--brokers", kafka.Brokers, "--set", "Kafka:ConnectTimeout=1s",
            "--set", "Kafka:Client:security.protocol=sasl_plaintext",
            "--set", "Kafka:Client:sasl.kerberos.min.time.before.relogin=0");

        Assert.DoesNotContain("recompile", result.Error);
        Assert.SkipUnless(result.ExitCode == 2, "This system's Kafka client library has Kerberos");
        Assert.Contains("sasl.mechanism is not set, and its default is Kerberos", result.Error);
    }

    [Theory]
    [InlineData("cannot log in as ann.", "cannot log in as ***.")]
    [InlineData("topic ann-state at ann.example.org for 'ann'", "topic ann-state at ann.example.org for '***'")]
    [InlineData("password=pw, not pwd", "password=***, not pwd")]
    [InlineData("xhunter2hunter2x", "x***x")]
    public void Short_secrets_are_masked_as_whole_words_and_long_ones_anywhere(string text, string shown) =>
        Assert.Equal(shown, Secrets.Scrub(text, ["pw", "", "hunter2hunter2"], ["ann"]));

    // A listener with TLS hangs up on the first plain request. One with SASL answers that for its versions, and no other.
    private static void HangUp(TcpListener listener, IPEndPoint broker)
    {
        const short ApiVersions = 18;
        while (true)
        {
            try
            {
                using TcpClient client = listener.AcceptTcpClient(), upstream = new();
                if (broker is null)
                {
                    client.Client.Receive(new byte[ushort.MaxValue]);
                    continue;
                }

                upstream.Connect(broker);
                while (Frame(client) is var request && BinaryPrimitives.ReadInt16BigEndian(request.AsSpan(4)) == ApiVersions)
                {
                    upstream.GetStream().Write(request);
                    client.GetStream().Write(Frame(upstream));
                }
            }
            catch (IOException)
            {
                // The client went first.
            }
            catch (Exception e) when (e is SocketException or InvalidOperationException)
            {
                return;
            }
        }
    }

    private static byte[] Frame(TcpClient from)
    {
        byte[] size = new byte[4];
        from.GetStream().ReadExactly(size);
        byte[] body = new byte[BinaryPrimitives.ReadInt32BigEndian(size)];
        from.GetStream().ReadExactly(body);
        return [.. size, .. body];
    }
}
