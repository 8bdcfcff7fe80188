using System.Net;
using Confluent.Kafka;
using Confluent.Kafka.Admin;
using FlowGuard.Checkpoints;
using FlowGuard.Kafka;
using FlowGuard.Tests.Kafka;
using FlowGuard.Tests.Service;

namespace FlowGuard.Tests.Feeds.Topic;

/// <summary>Topics that are denied, missing, or do not answer.</summary>
public sealed class TopicAccessTests : IDisposable
{
    private readonly MockKafka _kafka = new(partitions: 1);
    private readonly ScratchFolder _state = new();

    public TopicAccessTests()
    {
        _kafka.CreateTopic("state", 1);
        _kafka.CreateTopic("dead", 1);
    }

    public void Dispose()
    {
        _kafka.Dispose();
        _state.Dispose();
    }

    [Theory]
    [InlineData(MockKafka.Flows)]
    [InlineData(MockKafka.Alerts)]
    [InlineData("dead")]
    [InlineData("state")]
    public void A_denied_topic_ends_the_service_at_the_start(string topic)
    {
        _kafka.SetTopicError(topic, ErrorCode.TopicAuthorizationFailed);
        string[] state = topic == "state" ? ["--state-topic", "state"] : ["--state", _state.Root];

        AssertFails($"cannot use topic '{topic}'.*uthorization failed", ["--dead-letter-topic", "dead", .. state]);
    }

    [Fact]
    public void A_state_topic_that_can_be_read_but_not_written_ends_the_service()
    {
        _kafka.FailProduceRequests(ErrorCode.TopicAuthorizationFailed);

        AssertFails("cannot write to topic 'state'.*uthorization failed", "--state-topic", "state");
    }

    [Theory]
    [InlineData(true, "cannot get the offsets of topic 'flows'")]
    [InlineData(false, "gave up on reaching the end of topic 'flows'")]
    public void Stop_at_end_gives_up_on_offsets_or_messages_that_it_cannot_get(bool offsets, string message)
    {
        _kafka.Produce(MockKafka.Flows, [(0, Traffic.Message(Traffic.Flows[0]))]);
        if (offsets)
            _kafka.FailOffsetFetches();
        else
            _kafka.FailFetches(true);

        AssertFails(message, "--state", _state.Root, "--stop-at-end", "--set", "Kafka:ConnectTimeout=1s",
            "--set", "Kafka:Consumer:session.timeout.ms=1500");
    }

    [Fact]
    public void A_service_waits_for_its_topic_and_says_so_and_a_standby_is_ready_only_while_it_could_take_over()
    {
        _kafka.DeleteTopic(MockKafka.Flows);
        _kafka.CreateTopic("state.incidents", 1);
        string[] flags = RunningService.On(_kafka, "--state-topic", "state");
        using RunningService first = new(flags), second = new(flags);
        first.WaitUntil(() => first.Get("/readyz").Text.Contains("Topic flows does not exist"), pollMilliseconds: 200);
        _kafka.CreateTopic(MockKafka.Flows, 1);
        RunningService standby = null;
        first.WaitUntil(
            () => first.Metric("streams") + second.Metric("streams") == 1
                && (standby = first.Metric("streams") == 0 ? first : second).Get("/readyz").Status == HttpStatusCode.OK,
            pollMilliseconds: 200);

        _kafka.SetTopicError("state", ErrorCode.TopicAuthorizationFailed);
        standby.WaitForLog("This standby could not take over: cannot use topic 'state'");
        Assert.Equal(HttpStatusCode.ServiceUnavailable, standby.Get("/readyz").Status);
    }

    [Theory]
    [InlineData("compact", "")]
    [InlineData("delete", "keeps every checkpoint")]
    [InlineData("compact, delete", "retention deletes the last checkpoint")]
    public void A_state_topic_should_be_compacted_and_nothing_else(string policy, string risk)
    {
        Assert.Equal(risk == "", TopicStore.PolicyRisk(policy) is null);
        Assert.Contains(risk, TopicStore.PolicyRisk(policy) ?? "");
    }

    [Fact]
    public void Access_is_taken_as_denied_only_where_the_brokers_list_what_is_allowed()
    {
        Assert.Equal(TopicUse.Read, TopicInfo.UseOf([AclOperation.Describe, AclOperation.Read]));
        Assert.Equal(TopicUse.None, TopicInfo.UseOf([AclOperation.Describe]));
        Assert.Equal(TopicUse.Read | TopicUse.Write, TopicInfo.UseOf(null));
    }

    private void AssertFails(string pattern, params string[] more)
    {
        CliResult result = Cli.Run(["run", .. RunningService.On(_kafka, more)]);

        Assert.Matches($"(?m)^flowguard: .*{pattern}", result.Error);
        Assert.Equal(1, result.ExitCode);
    }
}
