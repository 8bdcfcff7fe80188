using Confluent.Kafka;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Topic;

public sealed class DeadLetterTests
{
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_letter_over_the_clients_limit_arrives_whole_or_if_the_broker_refuses_it_cut(bool refused)
    {
        using var state = new ScratchFolder();
        using var kafka = new MockKafka();
        kafka.CreateTopic("dead", 1);
        byte[] large = [.. Enumerable.Repeat((byte)1, 1_500_000)];
        var settings = new ProducerConfig { BootstrapServers = kafka.Brokers, MessageMaxBytes = 2 * large.Length };
        using (IProducer<Null, byte[]> producer = new ProducerBuilder<Null, byte[]>(settings).Build())
        {
            producer.Produce(MockKafka.Flows, new() { Value = large });
            Assert.Equal(0, producer.Flush(Wait.Patience));
        }

        if (refused)
            kafka.FailProduceRequests(ErrorCode.MsgSizeTooLarge);
        string log = Cli.Succeed(
            ["run", .. RunningService.On(kafka, "--state", state.Root, "--dead-letter-topic", "dead", "--stop-at-end")]).Error;

        Message<string, byte[]> letter = Assert.Single(kafka.Read("dead")).Message;
        Assert.Equal(refused ? 64 << 10 : large.Length, letter.Value.Length);
        Assert.Equal(refused, log.Contains("has only the first 65,536 of 1,500,000 bytes"));
        Assert.Equal(
            refused ? "1500000" : null,
            letter.Headers.TryGetLastBytes("flowguard.length", out byte[] length) ? Traffic.Text(length) : null);
    }
}
